// Lets xterm.js style itself under a policy that allows no inline styles.
import { part } from './dom';

/**
 * It makes style elements, for which it has no nonce option, and sets the style attribute of
 * spans for 24-bit colour. The first get the page's nonce; the second goes through the CSS object
 * model, which the policy leaves to scripts.
 */
export function allowTerminalStyles(): void {
  const { nonce } = part('styles');
  const createElement = document.createElement.bind(document);
  document.createElement = (tag: string, options?: ElementCreationOptions): HTMLElement => {
    const element = createElement(tag, options);
    if (tag === 'style') element.nonce = nonce;
    return element;
  };
  HTMLSpanElement.prototype.setAttribute = function (this: HTMLSpanElement, name, value): void {
    if (name === 'style') this.style.cssText = value;
    else Element.prototype.setAttribute.call(this, name, value);
  };
}
