// How the API's description spells a console's state.
import { FLOWS, type ErrorCounts, type PortStatus } from '../../config/port';
import type {
  AlertInfo,
  BreakInfo,
  ConsoleDetail,
  ConsoleSummary,
  TaskInfo,
  ViewerInfo,
} from './messages';
import { flag, integer, listOf, object, oneOf, orNull, text, time, type FieldsOf } from './schema';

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
  held: flag('flow control keeps input from leaving'),
  right: oneOf(['write', 'watch'], 'what the caller may do'),
  viewers: listOf(VIEWER),
  lastActivity: orNull(time('the last byte in either direction')),
  lastLine: text('the last line of output, as plain text'),
  alerts: listOf(
    object<AlertInfo>('Alert', {
      text: text('what was watched for'),
      line: text('the line that set it off, or empty'),
      time: time(),
      active: flag('the console is still down, or silent'),
    }),
    'the last few that have fired, newest first',
  ),
};

export const CONSOLE_SUMMARY = object<ConsoleSummary>('ConsoleSummary', SUMMARY_FIELDS);

export const PORT_STATUS = object<PortStatus>('Port', {
  baud: integer(),
  framing: text('such as 8N1'),
  flow: oneOf(FLOWS),
  signals: orNull(
    object<NonNullable<PortStatus['signals']>>('ModemLines', {
      dtr: flag(),
      rts: flag(),
      cts: flag(),
      dcd: flag(),
      dsr: flag(),
      ring: flag(),
    }),
  ),
  errors: orNull(
    object<ErrorCounts>('ErrorCounts', {
      framing: integer(),
      parity: integer(),
      overrun: integer(),
      bufferOverrun: integer(),
      breaks: integer(),
    }),
  ),
  held: flag('flow control keeps input from leaving'),
});

const CONFIRM = flag('a person is asked first');

export const CONSOLE_DETAIL = object<ConsoleDetail>('ConsoleDetail', {
  ...SUMMARY_FIELDS,
  motd: text('the message of the day'),
  writers: oneOf(['one', 'all'], 'how many may type at a time'),
  log: flag('whether the caller may download the log file'),
  port: orNull(PORT_STATUS),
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
