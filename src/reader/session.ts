import {
  Attribute,
  type EndElement,
  type EventSink,
  findAttribute,
  StartElement,
  type XmlEvent,
} from '../model/events.js';
import { keep, keepAttributes } from '../model/keep.js';
import type { Plan } from '../pattern/compile/plan.js';
import type { Hit } from '../pattern/match/hit.js';
import type { OpenNode } from '../pattern/match/open-node.js';
import type { Element } from '../tree/element.js';
import { ElementCapture, TextCapture } from './captures.js';
import type { Cursor } from './cursor.js';
import { Gate, type Operation } from './gate.js';
import type { Confines } from './searches.js';
import { buildElement } from './whole-element.js';

/** What a read gives when its document or element has no further match. */
export const END = Symbol('end');

/** A reader's part of the document. */
export interface View extends Confines {
  /** It was consumed whole, closed, or left by its loop. */
  ended: boolean;
}

/**
 * What a read does with its match: `get` it, let it pass, or pass the start tag and stop inside. To `glance` is to get
 * what the program will never hold itself, and to `open` is to enter but take the start tag.
 */
export type Purpose = 'get' | 'glance' | 'skip' | 'enter' | 'open';

/** The reads of one main routine, whichever of its readers they come through. */
export class Session {
  readonly gate: Gate;
  readonly document: View = { depth: 0, start: 0, ended: false };
  /** The last event whose attributes and values may still be asked for, and the attributes given so far. */
  private lingering = -1;
  private given: Attribute[] = [];
  /** The elements that `within` loops have left, whose rest the next read skips. */
  private abandoned: { view: View; onEnd: () => void }[] = [];
  /** For each depth, the start tag that a filter last took there, and how deep its output was. */
  private readonly taken: { start: number; outputDepth: number }[] = [];
  /** An end tag that `text` or `element` consumed, and that the output may still need. */
  private owed: { tag: EndElement; outputDepth: number } | undefined = undefined;

  constructor(readonly cursor: Cursor) {
    this.gate = new Gate(cursor);
  }

  /** Whether nothing but the main routine cares for the events in memory, so that they can be taken quickly. */
  isSimple(view: View): boolean {
    const { cursor } = this;
    if (cursor.index >= cursor.end || cursor.hasRules || cursor.isFilter || this.abandoned.length > 0) return false;
    return this.gate.isFree && (view.depth === 0 || !(this.isOver(view) || cursor.isAtEndOf(view.depth)));
  }

  takeQuickly(): XmlEvent {
    const { cursor } = this;
    const event = cursor.move();
    cursor.outcome = event;
    if (event instanceof StartElement) this.linger();
    return keep(event);
  }

  /** The next match, if it is an element that is certain and in memory whole. Else the caller must use `next`. */
  takeElementQuickly(view: View, plan: Plan, keeps: boolean): Element | undefined {
    const { cursor } = this;
    const scanner = cursor.searches.scannerFor(plan, view);
    const hit = scanner.next(cursor, this.searchStart, cursor.end);
    if (hit?.part !== 'node' || hit.condition.value !== true || !(hit.node.item instanceof StartElement))
      return undefined;
    cursor.advance(hit.index, view.depth);
    const built = cursor.index === hit.index ? buildElement(cursor.events, hit.index - cursor.base, keeps) : undefined;
    if (built === undefined) return undefined;
    scanner.shift();
    built.element.origin = { options: cursor.options, ancestry: cursor.ancestry(cursor.depth) };
    cursor.move();
    cursor.index = cursor.base + built.end;
    cursor.outcome = cursor.move();
    return built.element;
  }

  abandon(view: View, onEnd: () => void): void {
    view.ended = true;
    this.abandoned.push({ view, onEnd });
  }

  get needsTidying(): boolean {
    return this.owed !== undefined || this.abandoned.length > 0;
  }

  /** Closes the element that `text` or `element` consumed, if its start tag went out and its end tag did not. */
  payOwedEndTag(): void {
    const { owed } = this;
    const { outbox } = this.cursor;
    this.owed = undefined;
    if (owed && outbox && outbox.open.length > owed.outputDepth && outbox.open.at(-1)?.name === owed.tag.name)
      outbox.add(owed.tag);
  }

  /** Finishes what earlier reads left open. */
  *tidy(): Operation<void> {
    const { cursor } = this;
    this.payOwedEndTag();
    for (const { view, onEnd } of this.abandoned.splice(0)) {
      if (cursor.isOpen(view.depth, view.start)) {
        yield* this.passContent(view.depth);
        const waiting = cursor.step(false);
        if (waiting) yield waiting;
      }
      onEnd();
    }
  }

  isOver(view: View): boolean {
    const { cursor } = this;
    return view.depth === 0 ? cursor.eof : view.ended || !cursor.isOpen(view.depth, view.start);
  }

  /** The first event that a hit can still come from. */
  get searchStart(): number {
    const { index } = this.cursor;
    return this.lingering === index - 1 ? index - 1 : index;
  }

  /** Whether a hit that the scanner offers is one for this reader. */
  isAvailable(hit: Hit, plan: Plan, view: View): boolean {
    if (hit.part === 'value') {
      const context = hit.node.item.type.startsWith('start') ? hit.node : hit.node.parent;
      return plan.isSingle || (context as OpenNode).start >= view.start;
    }
    const { item } = hit.node;
    return hit.index >= this.cursor.index || (item instanceof Attribute && !this.given.includes(item));
  }

  /** Reads on to the next match, or the next event if there is no plan. */
  *next(view: View, plan: Plan | undefined, purpose: Purpose): Operation<unknown> {
    const { cursor } = this;
    const gets = purpose !== 'skip' && purpose !== 'enter';
    const stopsInside = purpose === 'enter' || purpose === 'open';
    if (this.needsTidying) yield* this.tidy();
    if (view.depth > 0 && this.isOver(view)) return END;
    for (;;) {
      const scanner = plan && cursor.searches.scannerFor(plan, view);
      const hit = scanner?.next(cursor, this.searchStart, cursor.end);
      if (plan && hit && !this.isAvailable(hit, plan, view)) {
        scanner?.shift();
        continue;
      }
      const stop = hit ? hit.index : plan ? cursor.end : cursor.index;
      for (let waiting = cursor.advance(stop, view.depth); waiting; waiting = cursor.advance(stop, view.depth))
        yield waiting;
      // A value can become known at the very end, or have been known for long.
      const isValue = hit?.part === 'value' && hit.index <= cursor.index;
      const isAtEnd = cursor.eof || cursor.isAtEndOf(view.depth);
      if (isAtEnd && !isValue && !(hit && hit.index < cursor.index)) return END;
      const matches = hit ? scanner?.decide(cursor, hit) : plan || cursor.index === cursor.end ? undefined : true;
      if (matches === undefined) {
        // Rules that looked ahead may have read on already.
        if (hit || stop === cursor.end) yield cursor.load();
        continue;
      }
      scanner?.shift();
      if (!matches) continue;
      if (scanner && plan?.isSingle) scanner.finished = true;
      const isPartOfEvent = hit !== undefined && (hit.part === 'value' || hit.node.item instanceof Attribute);
      const isWhole = hit?.part === 'node' && hit.node.item instanceof StartElement && !stopsInside;
      if (stopsInside && !(hit?.node.item instanceof StartElement && hit.part !== 'end')) continue;
      if (!isPartOfEvent || (hit.index === cursor.index && !isAtEnd)) {
        const take = gets && !isPartOfEvent;
        const waiting = cursor.step(take);
        if (waiting) yield waiting;
        if (take && cursor.outbox && cursor.outcome instanceof StartElement) {
          this.taken[cursor.depth] = { start: cursor.index - 1, outputDepth: cursor.outbox.open.length };
        }
      }
      const result = isPartOfEvent ? this.partOf(hit) : cursor.outcome;
      if (result === undefined) continue;
      if (isWhole) return gets ? yield* this.readElement(result as StartElement, true) : yield* this.passElement();
      if (result instanceof StartElement) this.linger();
      return isPartOfEvent ? result : keep(result as XmlEvent);
    }
  }

  private linger(): void {
    const last = this.cursor.index - 1;
    if (this.lingering !== last && this.given.length > 0) this.given = [];
    this.lingering = last;
  }

  /** A value, or an attribute as the rules left it. */
  private partOf({ part, value, node }: Hit): unknown {
    const { outcome } = this.cursor;
    this.linger();
    if (part === 'value') return value;
    const original = node.item as Attribute;
    this.given.push(original);
    const attribute = outcome instanceof StartElement ? findAttribute(outcome.attributes, original.name) : undefined;
    if (attribute) keepAttributes([attribute]);
    return attribute;
  }

  /** Passes all before the end tag of the element at this depth; at depth 0, the whole document. */
  *passContent(depth: number): Operation<void> {
    const { cursor } = this;
    for (;;) {
      const waiting = cursor.advance(cursor.end, depth);
      if (waiting) yield waiting;
      else if (cursor.eof || cursor.isAtEndOf(depth)) return;
      else if (cursor.index === cursor.end) yield cursor.load();
    }
  }

  private *passElement(): Operation<true> {
    yield* this.passContent(this.cursor.depth);
    const waiting = this.cursor.step(false);
    if (waiting) yield waiting;
    return true;
  }

  /** Consumes the rest of the open element into a sink, and returns its end tag if that was taken too. */
  private *capture(sink: EventSink, takesEnd: boolean): Operation<EndElement | undefined> {
    const { cursor } = this;
    const outer = cursor.sink;
    cursor.sink = sink;
    yield* this.passContent(cursor.depth);
    const waiting = takesEnd ? cursor.step(true) : undefined;
    if (waiting) yield waiting;
    cursor.sink = outer;
    return (takesEnd ? cursor.outcome : cursor.at(cursor.index)) as EndElement | undefined;
  }

  private *readElement(tag: StartElement, takesEnd: boolean): Operation<Element> {
    const { cursor } = this;
    const builder = new ElementCapture(keep(tag));
    const ancestry = cursor.ancestry(cursor.depth - 1);
    const endTag = yield* this.capture(builder, takesEnd);
    const element = builder.finish(endTag?.name === tag.name ? endTag : undefined);
    element.origin = { options: cursor.options, ancestry };
    return element;
  }

  /** Consumes the rest of the open element. Before the root, that is the root. */
  *rest(view: View, as: 'text' | 'element', root: Plan): Operation<unknown> {
    const { cursor } = this;
    if (this.needsTidying) yield* this.tidy();
    if (this.isOver(view)) return END;
    if (cursor.depth === 0 && (yield* this.next(view, root, 'get')) === END) return END;
    const { depth, outbox, outcome } = cursor;
    const taken = this.taken[depth];
    const outputDepth = taken?.start === cursor.starts[depth] ? taken.outputDepth : (outbox?.open.length ?? 0) - 1;
    // The end tag of a reader's own element is for the loop that handed the reader out.
    const takesEnd = depth > view.depth;
    let result: unknown;
    if (as === 'element') {
      // A start tag that was just given may have been edited by a rule.
      const isFresh = this.searchStart === cursor.starts[depth] && outcome instanceof StartElement;
      result = yield* this.readElement(isFresh ? outcome : (cursor.tags[depth] as StartElement), takesEnd);
    } else {
      const text = new TextCapture();
      yield* this.capture(text, takesEnd);
      result = text.finish();
    }
    if (!takesEnd) view.ended = true;
    else if (outbox && cursor.outcome) this.owed = { tag: cursor.outcome as EndElement, outputDepth };
    return result;
  }

  /** Lets the rest of the document pass. */
  *drain(): Operation<void> {
    yield* this.tidy();
    this.cursor.isDraining = true;
    yield* this.passContent(0);
  }
}
