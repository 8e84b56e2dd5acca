// What plain, well-formed XML does without: doctypes, named entities, banners, and the trying out of remedies.
export { collapseSpaces, DtdParser } from './dtd/declarations.js';
export { Entities } from './dtd/entities.js';
export { placeholderFor } from './dtd/entity-content.js';
export { decodeSubset } from './dtd/external-subset.js';
export { addDeclaredTag, addExpansion } from './events/declared-content.js';
export { Preamble } from './repairs/preamble.js';
export { Trial } from './sources/trial.js';
