-- A history as version 1 wrote it. This file never changes: later versions must open it.
PRAGMA page_size = 4096;
PRAGMA auto_vacuum = INCREMENTAL;
PRAGMA application_id = 1735421048;
PRAGMA user_version = 1;
CREATE TABLE store (epoch TEXT NOT NULL, owner TEXT);
CREATE TABLE consoles (id INTEGER PRIMARY KEY, name TEXT NOT NULL UNIQUE,
  position INTEGER NOT NULL DEFAULT 0, event INTEGER NOT NULL DEFAULT 0);
CREATE TABLE chunks (console INTEGER NOT NULL, start INTEGER NOT NULL, size INTEGER NOT NULL,
  first INTEGER NOT NULL, last INTEGER NOT NULL, data BLOB NOT NULL);
CREATE TABLE tails (console INTEGER NOT NULL, start INTEGER NOT NULL, size INTEGER NOT NULL,
  first INTEGER NOT NULL, last INTEGER NOT NULL, data BLOB NOT NULL);
CREATE UNIQUE INDEX chunks_in_order ON chunks (console, start, size, first, last);
CREATE UNIQUE INDEX tails_in_order ON tails (console, start);
CREATE TABLE events (console INTEGER NOT NULL, id INTEGER NOT NULL, position INTEGER NOT NULL,
  time INTEGER NOT NULL, type TEXT NOT NULL, text TEXT NOT NULL,
  PRIMARY KEY (console, id)) WITHOUT ROWID;
INSERT INTO store VALUES ('0123456789abcdef', NULL);
INSERT INTO consoles VALUES (1, 'web1', 30, 2);
INSERT INTO chunks VALUES (1, 0, 23, 1772323200010, 1772323201500,
  x'626f6f74696e670d0a4b65726e656c2070616e69630d0aff6360e05c220e00');
INSERT INTO tails VALUES (1, 23, 7, 1772323209000, 1772323209000, x'6c6f67696e3a200000');
INSERT INTO events VALUES (1, 0, 0, 1772323200000, 'up', 'up');
INSERT INTO events VALUES (1, 1, 23, 1772323201501, 'alert', 'alert: panic');
