// The API's picture of a console's screen.
import { LARGEST_SIZE } from '../../config/terminal';
import { enterHistory } from './describe';
import { send, sendJson, TEXT } from './exchange';
import type { RouteCall, Route } from './route';
import { integer, listOf, object, oneOf, text } from './schema';

interface ScreenReply {
  readonly columns: number;
  readonly rows: number;
  readonly cursor: { readonly row: number; readonly column: number };
  readonly lines: readonly string[];
  readonly position: number;
}

const SCREEN = object<ScreenReply>('Screen', {
  columns: integer(),
  rows: integer(),
  cursor: object<ScreenReply['cursor']>('Cursor', {
    row: integer('from 1'),
    column: integer('from 1'),
  }),
  lines: listOf(text(), 'one for each row'),
  position: integer('that of the first byte of output that is not on it'),
});

async function answer({
  site,
  visit: { query },
  visitor,
  name,
  response,
}: RouteCall): Promise<void> {
  const { console } = enterHistory(site, visitor, name);
  const side = (name: string): number | undefined => Number(query.get(name)) || undefined;
  const position = console.stream.end;
  const size = { columns: side('columns'), rows: side('rows') };
  const { drawing, ...picture } = await site.screens.picture(console, size);
  const format = query.get('format');
  if (format === 'json') sendJson(response, { ...picture, position } satisfies ScreenReply);
  else send(response, TEXT, format === 'ansi' ? drawing : `${picture.lines.join('\n')}\n`);
}

export const SCREEN_ROUTES: readonly Route[] = [
  {
    method: 'GET',
    path: '/api/consoles/{name}/screen',
    id: 'readScreen',
    summary: 'Give what a terminal on the console would show now',
    parameters: {
      format: {
        ...oneOf(['text', 'json', 'ansi'], 'ansi draws it, with its colours, on a terminal'),
        default: 'text',
      },
      columns: {
        ...integer('80, or as many as were drawn in'),
        minimum: 2,
        maximum: LARGEST_SIZE.columns,
      },
      rows: {
        ...integer('25, or as many as were drawn in'),
        minimum: 1,
        maximum: LARGEST_SIZE.rows,
      },
    },
    reply: { 'text/plain': text(), 'application/json': SCREEN },
    answer,
  },
];
