import { describeValue, type ErrorCode, XmlError } from '../model/errors.js';
import { Attribute, StartElement, type XmlEvent } from '../model/events.js';
import { type AttributeValue, renameAttribute, renameTag, setAttributes } from '../model/tags.js';
import { type Hit, placeOfNode } from '../pattern/match/hit.js';
import { handled } from '../support/promises.js';
import { setOwn } from '../support/strings.js';
import type { Content } from '../tree/content.js';
import type { Element } from '../tree/element.js';
import { eventsOf } from '../tree/walk.js';
import { nameOf } from '../xpath/nodes.js';
import type { Edit, Editor } from './editor.js';
import type { RuleHost } from './host.js';
import type { ScopedStack } from './scoped-stack.js';
import type { FilterContext } from './types.js';

/** What the actions of one reader share. */
export interface Workspace {
  readonly host: RuleHost;
  readonly editor: Editor;
  readonly values: ScopedStack<unknown>;
  readonly variables: ScopedStack<Record<string, unknown>>;
  /** The last value that was pushed on an empty stack. */
  result: unknown;
  /** The event that rules are firing for, and what they want done to it. */
  readonly event: XmlEvent;
  readonly edit: Edit;
}

export class ActionContext implements FilterContext {
  /** Work that the action started, which the reader waits for even if the action does not. */
  started: Promise<unknown>[] | undefined = undefined;
  ended = false;

  constructor(
    private readonly workspace: Workspace,
    private readonly hit: Hit,
    private readonly label: string,
    private readonly runNext: (() => Promise<void> | undefined) | undefined,
  ) {}

  get path(): string {
    return placeOfNode(this.hit.node).path;
  }

  /** That of the element that the match is, or is in. */
  private get depth(): number {
    const { item, depth } = this.hit.node;
    return Math.min(item.type.startsWith('start') ? depth : depth - 1, this.workspace.host.visibleDepth);
  }

  get vars(): Record<string, unknown> {
    const { depth } = this;
    const { variables } = this.workspace;
    const nearest = variables.peek(depth);
    if (nearest?.depth === depth) return nearest.value;
    const own: Record<string, unknown> = Object.create(nearest?.value ?? null);
    variables.push(own, depth);
    return own;
  }

  element(): Promise<Element> {
    return this.track(this.lookAhead('element'));
  }

  text(): Promise<string> {
    const { node } = this.hit;
    if (!node.item.type.startsWith('start')) return Promise.resolve(node.text);
    return this.track(this.lookAhead('text').then(({ text }) => text));
  }

  private async lookAhead(method: string): Promise<Element> {
    this.checkRunning(method);
    if (!this.isAtOwnStartTag) {
      this.refuse(
        `ctx.${method}() needs a rule that fires at an element's start tag, where its content is still to come`,
        'CONTENT_NOT_KEPT',
      );
    }
    return this.workspace.host.peekOpenElement(`ctx.${method}() in the rule "${this.label}"`);
  }

  next(): Promise<void> | undefined {
    this.checkRunning('next');
    const running = this.runNext?.();
    return running && this.track(running);
  }

  private track<T>(work: Promise<T>): Promise<T> {
    this.started ??= [];
    this.started.push(work);
    return this.ended ? work : handled(work);
  }

  push<T>(value: T): T {
    const { workspace, depth } = this;
    if (workspace.values.sizeAt(depth) === 0) workspace.result = value;
    workspace.values.push(value, depth);
    return value;
  }

  peek<T>(below = 0): T {
    return this.workspace.values.peek(this.depth, below)?.value as T;
  }

  pop<T>(): T {
    return this.workspace.values.pop(this.depth)?.value as T;
  }

  add<T>(...args: [T] | [string, T]): T {
    const top = this.top('add');
    if (args.length === 1 && Array.isArray(top)) {
      top.push(args[0]);
      return args[0];
    }
    const [key, value] = this.keyed(args, 'add');
    if (!Object.hasOwn(top, key)) setOwn(top, key, []);
    const list = top[key];
    if (Array.isArray(list)) list.push(value);
    else this.refuse(`ctx.add() needs an array at "${key}", not ${describeValue(list)}`, 'INVALID_ARGUMENT');
    return value;
  }

  set<T>(...args: [T] | [string, T]): T {
    const [key, value] = this.keyed(args, 'set');
    setOwn(this.top('set'), key, value);
    return value;
  }

  private keyed<T>(args: [T] | [string, T], method: string): [string, T] {
    if (args.length === 2) return args;
    const name = this.hit.part === 'value' ? '' : nameOf(this.hit.node.item, 'local-name');
    if (name === '') this.refuse(`This match has no name, so ctx.${method}() needs a key`, 'INVALID_ARGUMENT');
    return [name, args[0]];
  }

  private top(method: string): Record<string, unknown> {
    const top = this.peek();
    if (typeof top === 'object' && top !== null) return top as Record<string, unknown>;
    return this.refuse(
      `ctx.${method}() needs an object or an array on the stack; ctx.push() one first`,
      'INVALID_ARGUMENT',
    );
  }

  put(...content: Content[]): Promise<void> | undefined {
    this.checkEditable('put');
    const { host, editor, event } = this.workspace;
    if (editor.muted) return undefined;
    for (const each of eventsOf(content)) {
      if (event.type === 'startDocument') this.workspace.edit.following.push(each);
      else host.sink?.add(each);
    }
    const full = host.relieve();
    return full && this.track(full);
  }

  drop(): void {
    this.substitute('drop', undefined);
  }

  replace(...content: Content[]): void {
    this.substitute('replace', content);
  }

  private substitute(method: string, content: Content[] | undefined): void {
    const { event, edit } = this.workspace;
    const { node, part } = this.hit;
    if (node.item instanceof Attribute) {
      if (content?.some((each) => typeof each === 'object')) this.refuse('An attribute can only be replaced by text');
      this.changeAttribute(method, node.item.name, content?.join(''));
      return;
    }
    this.checkEditable(method);
    const isLeaf = 'text' in event && node.item === event && part !== 'end';
    if (!isLeaf) this.openTag(method);
    edit.replacement = eventsOf(content ?? []);
  }

  unwrap(): void {
    this.openTag('unwrap');
    this.workspace.edit.unwrapped = true;
  }

  rename(name: string): void {
    const { item } = this.hit.node;
    const tag = this.openTag('rename');
    this.workspace.edit.tag = item instanceof Attribute ? renameAttribute(tag, item.name, name) : renameTag(tag, name);
  }

  setAttr(name: string, value: AttributeValue): void {
    this.changeAttribute('setAttr', name, value);
  }

  removeAttr(name: string): void {
    this.changeAttribute('removeAttr', name, undefined);
  }

  private changeAttribute(method: string, name: string, value: AttributeValue): void {
    const tag = this.openTag(method);
    // A tag that stays the same keeps its spelling.
    if (tag.attr(name) !== (value ?? undefined)) this.workspace.edit.tag = setAttributes(tag, { [name]: value });
  }

  private get isAtOwnStartTag(): boolean {
    const { item, parent } = this.hit.node;
    const { event } = this.workspace;
    return event instanceof StartElement && event === (item instanceof Attribute ? parent?.item : item);
  }

  /** The start tag to edit, as earlier actions left it. */
  private openTag(method: string): StartElement {
    this.checkEditable(method);
    if (!this.isAtOwnStartTag)
      this.refuse(`ctx.${method}() does not apply here; it needs a rule that fires at a start tag`);
    return this.workspace.edit.tag ?? (this.workspace.event as StartElement);
  }

  private checkEditable(method: string): void {
    this.checkRunning(method);
    if (!this.workspace.host.isFilter) this.refuse(`ctx.${method}() works only in a filter() or rules() stage`);
  }

  private checkRunning(method: string): void {
    if (this.ended) this.refuse(`ctx.${method}() came after its action had ended; is an await missing?`);
  }

  private refuse(reason: string, code: ErrorCode = 'INVALID_EDIT'): never {
    throw new XmlError(code, `${reason} (rule "${this.label}")`, placeOfNode(this.hit.node));
  }
}
