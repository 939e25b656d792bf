// The terminal's colours. Both backgrounds are `--screen` in styles/base.css.
import type { ISearchOptions } from '@xterm/addon-search';
import type { ITheme } from '@xterm/xterm';

export interface Theme {
  readonly terminal: ITheme;
  readonly matches: ISearchOptions['decorations'];
}

export const prefersDark = matchMedia('(prefers-color-scheme: dark)');

const matchColours = (match: string, active: string): Theme['matches'] => ({
  matchBackground: match,
  matchOverviewRuler: match,
  activeMatchBorder: active,
  activeMatchColorOverviewRuler: active,
});

// prettier-ignore
const DARK: Theme = {
  terminal: {
    background: '#0c1014', foreground: '#d9e0e6', cursor: '#4fd1c1', cursorAccent: '#0c1014',
    selectionBackground: '#4fd1c14d',
    black: '#20272e', red: '#f2736b', green: '#62c983', yellow: '#e2b74f',
    blue: '#68a8f5', magenta: '#c993ee', cyan: '#4fcbd1', white: '#c3ccd4',
    brightBlack: '#7b8792', brightRed: '#ff958e', brightGreen: '#88e3a5', brightYellow: '#f5d27a',
    brightBlue: '#94c3fb', brightMagenta: '#ddb3f8', brightCyan: '#84e3e7', brightWhite: '#f5f8fa',
  },
  matches: matchColours('#4a3d12', '#f5d27a'),
};

// prettier-ignore
const LIGHT: Theme = {
  terminal: {
    background: '#ffffff', foreground: '#1b232b', cursor: '#0d7268', cursorAccent: '#ffffff',
    selectionBackground: '#0d726833',
    black: '#1b232b', red: '#bd2c25', green: '#17753a', yellow: '#8a6100',
    blue: '#1a5cc0', magenta: '#8a3bb8', cyan: '#0b7280', white: '#c3ccd4',
    brightBlack: '#5a6672', brightRed: '#d23a32', brightGreen: '#1b8542', brightYellow: '#9a6d00',
    brightBlue: '#2a6fd6', brightMagenta: '#9d4bcd', brightCyan: '#0d8191', brightWhite: '#f5f8fa',
  },
  matches: matchColours('#fdeeb0', '#9a6d00'),
};

export const currentTheme = (): Theme => (prefersDark.matches ? DARK : LIGHT);
