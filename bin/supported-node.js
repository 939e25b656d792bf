// Ends the process with one line if this Node is too old. It has to parse in any Node at all.
// 20.17 is the floor of our libraries, and releases 21 to 22.8 lack parts of it.
var NEEDED = 'Node 20.17 or a later 20, or Node 22.9 or later';

var parts = process.versions.node.split('.');
var release = Number(parts[0]) * 1000 + Number(parts[1]);
if (release < 20017 || (release >= 21000 && release < 22009)) {
  var found = 'Node ' + process.versions.node + ' at ' + process.execPath;
  console.error('gettyplex: needs ' + NEEDED + ', but found ' + found);
  process.exit(1);
}
