// Writes reference pages as Markdown.
import { basename } from 'node:path';
import { GENERATED, type Block, type Page, type Table } from './page';

const escape = (text: string): string => text.replace(/[\\`*_<[&]/g, '\\$&');
const code = (text: string): string => (text.includes('`') ? `\`\` ${text} \`\`` : `\`${text}\``);
const fenced = (text: string, format = 'text'): string => `\`\`\`${format}\n${text}\n\`\`\``;

function table({ columns, rows }: Table): string {
  const cell = (text: string, index: number): string => {
    const literal = text !== '' && (index === 0 || columns[index] === 'Value');
    return (literal ? code(text) : escape(text)).replaceAll('|', '\\|');
  };
  return [columns, columns.map(() => '---'), ...rows.map((row) => row.map(cell))]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

function block(content: Block): string {
  if ('heading' in content) return `## ${escape(content.heading)}`;
  if ('text' in content) return content.text;
  return 'verbatim' in content ? fenced(content.verbatim, content.format) : table(content);
}

export function markdown({ title, summary, synopsis, blocks }: Page): string {
  const parts = [`# ${title}: ${summary}`, fenced(synopsis.join('\n'))];
  return `${[`<!-- ${GENERATED} -->`, ...parts, ...blocks.map(block)].join('\n\n')}\n`;
}

export const markdownName = ({ title }: Page): string => `${title.replace(/^gettyplex /, '')}.md`;

export const isGenerated = (text: string): boolean => text.startsWith(`<!-- ${GENERATED} -->`);

/** A hand-written page's row comes from its heading, `# Title: what it covers`. */
function topicRow([file, text]: readonly [string, string]): string {
  const [, title = basename(file), about = ''] = /^# (.*?)(?:: (.*))?$/m.exec(text) ?? [];
  return `| [${title}](${basename(file)}) | ${about} |`;
}

/** The index. `handWritten` has the text of each such page by its path. */
export function contents(
  groups: Readonly<Record<string, readonly Page[]>>,
  handWritten: ReadonlyMap<string, string>,
): string {
  const topics = ['| Topic | About |', '| --- | --- |', ...[...handWritten].map(topicRow).sort()];
  const sections = Object.entries(groups).map(([heading, pages]) => {
    const rows = pages.map(
      (page) =>
        `| [${page.title}](${markdownName(page)}) | ${page.summary} | \`man ${page.name}\` |`,
    );
    return [`| ${heading} | About | Man page |`, '| --- | --- | --- |', ...rows].join('\n');
  });
  return `${[`<!-- ${GENERATED} -->`, '# Reference', topics.join('\n'), ...sections].join('\n\n')}\n`;
}
