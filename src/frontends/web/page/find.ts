// Finding text in the scrollback. The newest match comes first, as that is where the eye is.
import { SearchAddon } from '@xterm/addon-search';
import type { Terminal } from '@xterm/xterm';
import { byId, onClick, part, setText } from './dom';
import { currentTheme } from './themes';

const MOST_HIGHLIGHTED = 1000;

export class Find {
  readonly #search = new SearchAddon({ highlightLimit: MOST_HIGHLIGHTED });
  readonly #text = byId('find-text', HTMLInputElement);

  constructor(private readonly terminal: Terminal) {
    terminal.loadAddon(this.#search);
    this.#search.onDidChangeResults(({ resultIndex, resultCount }) => {
      const count = `${resultCount}${resultCount >= MOST_HIGHLIGHTED ? '+' : ''}`;
      const found = resultIndex < 0 ? `${count} found` : `${resultIndex + 1} of ${count}`;
      setText(part('find-count'), resultCount > 0 ? found : this.#text.value && 'No match');
    });
    this.#text.addEventListener('input', () => {
      terminal.clearSelection();
      this.#step('older');
    });
    part('find').addEventListener('keydown', (event) => {
      if (event.key === 'Escape') this.#close();
      else if (event.key === 'Enter' && event.target === this.#text)
        this.#step(event.shiftKey ? 'newer' : 'older');
    });
    onClick(part('find-open'), () => this.open());
    onClick(part('find-older'), () => this.#step('older'));
    onClick(part('find-newer'), () => this.#step('newer'));
    onClick(part('find-close'), () => this.#close());
  }

  open(): void {
    part('find').hidden = false;
    this.#text.focus();
    this.#text.select();
  }

  #step(towards: 'older' | 'newer'): void {
    const options = { decorations: currentTheme().matches };
    if (towards === 'older') this.#search.findPrevious(this.#text.value, options);
    else this.#search.findNext(this.#text.value, options);
  }

  #close(): void {
    part('find').hidden = true;
    setText(part('find-count'), '');
    this.#search.clearDecorations();
    this.terminal.focus();
  }
}
