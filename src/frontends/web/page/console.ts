// A console's own page: its state, who is there, the seat, and what a writer can do.
import type { BreakInfo, ConsoleDetail, TaskInfo, ViewerInfo } from '../messages';
import { inFull, showState, viewerBadges } from './badges';
import { byId, onClick, part, setText, showText } from './dom';
import { ConsoleSocket, type ConsoleSocketOwner, type News } from './console-socket';
import { Find } from './find';
import { fillMenu, setUpMenu } from './menus';
import { Paste } from './paste';
import { consolePath, historyPath, urlOf } from './paths';
import { PortPanel } from './port-panel';
import { ask, notify, settleQuestion, TaskPanel } from './prompts';
import { call, sentence } from './requests';
import { TerminalView } from './terminal-view';
import { addTouchKeys, addTouchScrolling } from './touch';

type Role = ViewerInfo['role'];

const ROLES: Record<Role, { readonly says: string; readonly button: string }> = {
  watching: { says: 'Watching', button: 'Take the seat' },
  waiting: { says: 'Waiting for the seat', button: 'Take the seat' },
  typing: { says: 'Typing', button: 'Give up the seat' },
};
const [WAIT, BUMP] = ['Wait for it', 'Take it now'];
const MOST_BADGES = 5;

function obstacleToTyping({ state }: ConsoleDetail, you?: ViewerInfo): string | undefined {
  if (!you) return 'the connection was lost';
  if (you.role !== 'typing') return 'you no longer have the seat';
  return state === 'up' ? undefined : 'the line is not up';
}

class ConsolePage implements ConsoleSocketOwner {
  readonly #path: string;
  readonly #screen: TerminalView;
  readonly #feed: ConsoleSocket;
  readonly #paste: Paste;
  readonly #port: PortPanel;
  readonly #task = new TaskPanel(() => this.#screen.terminal.focus());
  readonly #seat = byId('seat', HTMLButtonElement);
  /** It outlasts a lost connection, so that the seat is asked for again. */
  #role: Role = 'watching';
  /** Where the page is with a request for the seat that the user has made. */
  #asking: 'the server' | 'the user' | undefined;
  #menus = '';

  constructor(private console: ConsoleDetail) {
    this.#path = consolePath(console.name);
    history.replaceState(null, '', urlOf(this.#path));
    document.title = `${console.name} · gettyplex`;
    setText(part('name'), console.name);
    byId('log', HTMLAnchorElement).href = urlOf(`/api${this.#path}/log`);
    byId('to-history', HTMLAnchorElement).href = urlOf(historyPath(console.name));
    part('console').hidden = false;
    this.#screen = new TerminalView({
      input: (bytes) => this.#paste.type(bytes),
      resized: () => this.#tellSize(),
      typedInVain: () => notify(this.#whyNoTyping()),
      find: () => find.open(),
      leave: () =>
        (this.#seat.hidden || this.#seat.disabled ? part('find-open') : this.#seat).focus(),
    });
    this.#paste = new Paste(console.name, {
      send: (bytes) => this.#feed.type(bytes),
      followInput: () => this.#feed.command({ type: 'follow input' }),
      cancelInput: () => this.#feed.command({ type: 'cancel input' }),
      focus: () => this.#screen.terminal.focus(),
    });
    this.#port = new PortPanel(this.#path, (request) =>
      this.#feed.command({ type: 'port', request }),
    );
    const find = new Find(this.#screen.terminal);
    addTouchKeys(this.#screen);
    addTouchScrolling(this.#screen);
    ['breaks', 'tasks', 'more'].forEach(setUpMenu);
    onClick(this.#seat, () => this.#toggleSeat());
    onClick(part('who'), () => ask('Who is here', this.console.viewers.map(inFull).join('\n')));
    onClick(part('reset'), () => {
      this.#screen.reset();
      this.#feed.command({ type: 'reset' });
      this.#screen.terminal.focus();
    });
    onClick(part('redraw'), () => {
      this.#screen.terminal.focus();
      return this.#feed.redraw();
    });
    onClick(part('line-up'), () => this.#post('up'));
    onClick(part('line-down'), () => this.#takeDown());
    this.#feed = new ConsoleSocket(this.#path, this.#screen, this);
    this.#show(console);
    this.#screen.terminal.focus();
  }

  joined(): void {
    this.#tellSize();
    if (this.#role !== 'watching') this.#feed.command({ type: 'take' });
  }

  news(news: News): void {
    if (news.type === 'status') this.#show(news.console, news.console.viewers[news.you]);
    else if (news.type === 'occupied') void this.#offerToBump(news.by);
    else if (news.type === 'notice') notify(news.text);
    else if (news.type === 'input') this.#paste.waiting(news.waiting);
    else if (news.type === 'input dropped') this.#inputDropped(news.text);
    else if (news.type === 'port') this.#port.answered(sentence(news.text));
    else if (news.type === 'task started') this.#task.start(news.text);
    else if (news.type === 'task output') this.#task.add(news.text);
    else this.#task.end(news.text);
  }

  lost(): void {
    settleQuestion('');
    if (this.#asking) this.#role = 'watching';
    this.#asking = undefined;
    this.#show(this.console);
  }

  /** Without `you`, the page is not attached. */
  #show(console: ConsoleDetail, you?: ViewerInfo): void {
    this.console = console;
    const typing = you?.role === 'typing';
    const mayWrite = console.right === 'write';
    if (you) this.#role = you.role;
    if (typing && this.#asking === 'the user') settleQuestion(WAIT);
    if (typing || !mayWrite) this.#asking = undefined;
    this.#screen.writable = this.#port.writable = typing;
    this.#screen.sizing.isFollowed = typing && console.type === 'exec';
    this.#paste.obstacle = obstacleToTyping(console, you);
    this.#port.show(you ? console.port : null);

    showState(part('state'), console);
    part('state').hidden = !you;
    const viewers = you ? console.viewers : [];
    part('people').replaceChildren(...viewerBadges('li', viewers, MOST_BADGES, you));
    showText(part('motd'), you ? console.motd : '');
    part('down').hidden = !you || console.state !== 'down';
    setText(part('down-reason'), console.reason === null ? '' : `Down: ${console.reason}`);
    part('line-up').hidden = !mayWrite || console.type === 'getty';
    part('line-down').hidden = !mayWrite || console.state === 'down';
    part('log').hidden = !console.log;
    part('keys').hidden = !typing;
    part('console').classList.toggle('typing', typing);

    const { says, button } = ROLES[this.#role];
    setText(part('role'), !you ? 'Not connected' : mayWrite ? says : 'Watching (read-only)');
    setText(this.#seat, button);
    this.#seat.hidden = !mayWrite;
    this.#seat.disabled = !you;
    this.#seat.classList.toggle('primary', !typing);
    for (const id of ['breaks-open', 'tasks-open']) {
      byId(id, HTMLButtonElement).disabled = !typing;
      part(id).title = typing ? '' : 'Take the seat first';
    }
    this.#fillMenus(console);
  }

  /** Only on a change, because an open menu would lose its focus. */
  #fillMenus({ breaks, tasks }: ConsoleDetail): void {
    const listed = JSON.stringify([breaks, tasks]);
    if (listed === this.#menus) return;
    this.#menus = listed;
    fillMenu(
      'breaks',
      breaks.map((one) => ({
        label: `Break ${one.slot}${one.default ? ' (default)' : ''}`,
        hint: one.sequence === '\\z' ? 'serial break' : one.sequence,
        choose: () => this.#sendBreak(one),
      })),
    );
    fillMenu(
      'tasks',
      tasks.map((one) => ({
        label: one.description || `Task ${one.id}`,
        hint: one.id,
        choose: () => this.#runTask(one),
      })),
    );
  }

  #tellSize(): void {
    const { rows, cols: columns } = this.#screen.terminal;
    this.#feed.command({ type: 'window', rows, columns });
  }

  #inputDropped(text: string): void {
    this.#paste.stop('the line did not take it');
    notify(text);
  }

  #whyNoTyping(): string {
    if (this.#seat.disabled) return 'You are not connected.';
    if (this.console.right === 'watch') return 'You may only watch this console.';
    return 'You are watching. Take the seat to type.';
  }

  #toggleSeat(): void {
    if (this.#role === 'typing') return this.#feed.command({ type: 'release' });
    this.#asking = 'the server';
    this.#feed.command({ type: 'take' });
    this.#screen.terminal.focus();
  }

  /** By now the server has put this page in the queue. */
  async #offerToBump(holder: string): Promise<void> {
    if (this.#asking !== 'the server')
      return notify(`${holder} has the seat. You are waiting for it.`);
    this.#asking = 'the user';
    const choice = await ask(
      `${holder} has the seat`,
      `If you take it, they can only watch ${this.console.name}, and are told that you took it.`,
      WAIT,
      BUMP,
    );
    this.#asking = undefined;
    if (choice !== WAIT) this.#feed.command({ type: choice === BUMP ? 'force' : 'release' });
  }

  async #sendBreak({ slot, sequence, confirm }: BreakInfo): Promise<void> {
    this.#screen.terminal.focus();
    const text = `This sends ${sequence} to ${this.console.name}.`;
    if (confirm && !(await ask(`Send break ${slot}?`, text, 'Send it'))) return;
    if (await this.#post(`break?slot=${slot}`)) notify(`Break ${slot} was sent.`);
  }

  async #runTask({ id, description, confirm }: TaskInfo): Promise<void> {
    this.#screen.terminal.focus();
    if (confirm && !(await ask(`Run task ${id} on ${this.console.name}?`, description, 'Run it')))
      return;
    this.#feed.command({ type: 'task', id });
  }

  async #takeDown(): Promise<void> {
    const text =
      'The line closes for everyone, and nothing is logged until it is brought up again.';
    if (await ask(`Take ${this.console.name} down?`, text, 'Take it down'))
      await this.#post('down');
  }

  async #post(action: string): Promise<boolean> {
    this.#screen.terminal.focus();
    const answer = await call('POST', `${this.#path}/${action}`);
    if (!answer.ok) notify(answer.error.replace(/: add force=.*/, '. Take it first.'));
    return answer.ok;
  }
}

export function showConsole(console: ConsoleDetail): void {
  new ConsolePage(console);
}
