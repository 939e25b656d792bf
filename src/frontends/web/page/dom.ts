// Finding and making elements. Text only ever goes in as text.

export function byId<Kind extends HTMLElement>(id: string, kind: new () => Kind): Kind {
  const found = document.getElementById(id);
  if (found instanceof kind) return found;
  throw new Error(`the page has no ${kind.name} #${id}`);
}

export const part = (id: string): HTMLElement => byId(id, HTMLElement);

export function make<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className = '',
  ...children: readonly (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const element = document.createElement(tag);
  if (className) element.className = className;
  element.append(...children);
  return element;
}

/** Leaves the same text alone: rewriting it would drop a selection and make screen readers repeat it. */
export function setText(element: Element, text: string): void {
  if (element.textContent !== text) element.textContent = text;
}

/** Shows an element while there is a text for it. */
export function showText(element: HTMLElement, text: string): void {
  setText(element, text);
  element.hidden = text === '';
}

export function onClick(element: HTMLElement, action: () => unknown): void {
  element.addEventListener('click', () => void action());
}

/** What lasts between visits. Where the browser stores nothing, it lasts as long as the page. */
export class Stored {
  #value = '';

  constructor(private readonly name: string) {}

  get value(): string {
    try {
      return localStorage.getItem(this.name) ?? this.#value;
    } catch {
      return this.#value;
    }
  }

  set value(value: string) {
    this.#value = value;
    try {
      localStorage.setItem(this.name, value);
    } catch {
      // Storage is switched off or full.
    }
  }
}
