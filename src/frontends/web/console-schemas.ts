// How the API's description spells a console's state.
import type { BreakInfo, ConsoleDetail, ConsoleSummary, TaskInfo, ViewerInfo } from './messages';
import { flag, listOf, object, oneOf, orNull, text, time, type FieldsOf } from './schema';

const VIEWER = object<ViewerInfo>('Viewer', {
  user: text(),
  host: text(),
  role: oneOf(['typing', 'waiting', 'watching']),
});

const SUMMARY_FIELDS: FieldsOf<ConsoleSummary> = {
  name: text(),
  aliases: listOf(text()),
  type: text('the kind of line'),
  state: oneOf(['up', 'down', 'init']),
  reason: orNull(text('why it is down')),
  idle: flag('down only because it is opened on demand'),
  right: oneOf(['write', 'watch'], 'what the caller may do'),
  viewers: listOf(VIEWER),
  lastActivity: orNull(time('the last byte in either direction')),
  lastLine: text('the last line of output, as plain text'),
};

export const CONSOLE_SUMMARY = object<ConsoleSummary>('ConsoleSummary', SUMMARY_FIELDS);

const CONFIRM = flag('a person is asked first');

export const CONSOLE_DETAIL = object<ConsoleDetail>('ConsoleDetail', {
  ...SUMMARY_FIELDS,
  motd: text('the message of the day'),
  writers: oneOf(['one', 'all'], 'how many may type at a time'),
  log: flag('whether the caller may download the log file'),
  breaks: listOf(
    object<BreakInfo>('Break', {
      slot: text(),
      sequence: text(),
      confirm: CONFIRM,
      default: flag(),
    }),
  ),
  tasks: listOf(object<TaskInfo>('Task', { id: text(), description: text(), confirm: CONFIRM })),
});
