// What a reader needs once it has a rule.
export { Dispatcher } from '../rules/dispatcher.js';
export { peekOpenElement } from './peek-element.js';
