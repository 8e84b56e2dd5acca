/** @internal */
import './preload/index.js';

export { type ByRecordOptions, byRecord } from './compose/by-record.js';
export { machine } from './compose/machine.js';
export { merge } from './compose/parts/merge.js';
export { type SplitOptions, split } from './compose/parts/split.js';
export { type Tee, type TeeBranch, tap, tee } from './compose/tee.js';
export { type TransformOptions, toTransformStream } from './compose/transform.js';
export { type Frame, type Framer, type FramerOptions, framer } from './framing/framer.js';
export type { Source } from './input/sources/source.js';
export { EndOfDocument, type ErrorCode, XmlError } from './model/errors.js';
export type {
  Attribute,
  Comment,
  Doctype,
  EndDocument,
  EndElement,
  ProcessingInstruction,
  StartDocument,
  StartElement,
  Text,
  XmlEvent,
} from './model/events.js';
export { isa } from './model/events.js';
export type { Stage } from './model/flow.js';
export type { Limits, PatternOptions, Progress, ReadOptions, StageOptions, TraceEntry } from './model/options.js';
export type { Attributes } from './model/tags.js';
export {
  cdata,
  comment,
  endDocument,
  endElement,
  processingInstruction,
  startDocument,
  startElement,
  text,
} from './output/constructors.js';
export type { Consumer } from './output/destination.js';
export { doctype } from './output/doctype.js';
export type { SaxHandler } from './output/sax-handler.js';
export { documents } from './reader/documents.js';
export type { FilterReader } from './reader/filter-reader.js';
export type { Input } from './reader/open.js';
export { read } from './reader/read.js';
export type { Confined, Match, Reader } from './reader/reader.js';
export type { Action, ActionMatch, FilterContext, RuleContext, RuleSet } from './rules/types.js';
export { type Bridge, type BridgeOptions, bridge } from './sax/bridge.js';
export { fromSax } from './sax/from-sax.js';
export { toSax } from './sax/to-sax.js';
export { generate, type Output } from './stages/generate.js';
export { pipeline, run } from './stages/pipeline.js';
export { type FilterOptions, filter, handler, rules } from './stages/routines.js';
export { type WriterOptions, writer } from './stages/writer.js';
export { aliasNamespaces } from './tree/aliases.js';
export { el } from './tree/builder.js';
export type { Content } from './tree/content.js';
export { Element } from './tree/element.js';
export { fromObject } from './tree/from-object.js';
export type { ElementJSON } from './tree/json.js';
export type { XmlObject, XmlValue } from './tree/object-builder.js';
export { one, type RecordOf, required, type Shape } from './tree/shape.js';
