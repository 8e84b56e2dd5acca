// Node scans a CommonJS module that is imported for its exports, which for saxes takes longer than loading it.
// This one is short.
import saxes = require('saxes');

export = { SaxesParser: saxes.SaxesParser as unknown };
