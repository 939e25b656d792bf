// Reading, checking and editing a gettytab, for other programs. Getty imports the parts it needs.
export { checkGettytab } from './check';
export { addClass, removeClass, setCapability, unsetCapability } from './edit';
export { parseGettytab, type Gettytab } from './parse';
export { resolveClass, type Entry, type Origin, type Resolution } from './resolve';
export type { ChatStep } from './chat-script';
export type { Assignable } from './format';
