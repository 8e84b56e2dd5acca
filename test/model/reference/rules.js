// Which rules fire at an event, in what order, and what their `ctx` does.
import { Element } from './element.js';
import { eventsOf, textOf } from './events.js';
import { matchesOf, rankOf } from './patterns.js';

export class Rules {
  /** For each call to `on`, the firings that are still to come. */
  #sets = new Set();
  #cursor;

  constructor(cursor) {
    this.#cursor = cursor;
  }

  /** Rules count from the next event. A value with a single context that is known already fires there. */
  add(pairs, own) {
    const { index } = this.#cursor;
    const set = this.#firings(pairs, own, undefined).filter(({ match }) => match.at >= index || match.isSingle);
    // Values at one event come in the order of their contexts, the outermost first.
    set.sort((a, b) => a.match.at - b.match.at || a.match.node.at - b.match.node.at);
    const entry = { set };
    this.#sets.add(entry);
    return () => this.#sets.delete(entry);
  }

  /** A nested set counts as if its rules stood in the place of the rule around them. */
  #firings(pairs, own, enclosing) {
    return pairs.flatMap(([pattern, action]) => {
      const matches = matchesOf(this.#cursor.document, pattern, { own, enclosing });
      if (!Array.isArray(action)) return matches.map((match) => ({ match, action }));
      const nodes = matches.map(({ node }) => node);
      return this.#firings(action, own, nodes);
    });
  }

  /** Within a set, the last rule that matches a node wins. Values never compete, and separate sets all fire. */
  async fire(at, edit) {
    const contests = [];
    for (const entry of this.#sets) {
      const byRank = new Map();
      while (entry.set[0]?.match.at <= at) {
        const firing = entry.set.shift();
        const rank = rankOf(this.#cursor.document, firing.match);
        if (firing.match.part === 'value' || !byRank.has(rank)) {
          byRank.set(rank, []);
          contests.push({ rank, rivals: byRank.get(rank) });
        }
        byRank.get(rank).push(firing);
      }
    }
    for (const { rivals } of contests.sort((a, b) => a.rank - b.rank)) await this.#runLast(rivals, at, edit);
  }

  async #runLast(rivals, at, edit) {
    if (rivals.length === 0) return;
    const { match, action } = rivals.at(-1);
    const { document, runBeside } = this.#cursor;
    if (typeof action !== 'function') return runBeside(action, document.eventsAt(at));
    const given = match.part === 'value' ? match.value : (match.node.attribute ?? document.events[at]);
    const next = () => this.#runLast(rivals.slice(0, -1), at, edit);
    await action(given, { ...this.#context(match.node, at, edit), next });
  }

  #context(node, at, edit) {
    const cursor = this.#cursor;
    const { document } = cursor;
    const { attribute } = node;
    const event = document.events[at];
    const replace = (...content) => {
      if (!attribute) edit.replacement = eventsOf(content, event.switches);
      else edit.replaceAttribute(attribute, content.filter(Boolean).join(''));
    };
    return {
      path: document.pathAt(node.at),
      // Looking ahead sees the input as it came.
      element: () => new Element(document.eventsAt(at), document, at),
      text: () => attribute?.value ?? event.text ?? textOf(document.eventsAt(at)),
      put: (...content) => cursor.putBefore(at, eventsOf(content, event.switches)),
      drop: () => (attribute ? edit.replaceAttribute(attribute, undefined) : replace()),
      replace,
      setText(text) {
        if (attribute || event.type === 'text') replace(text);
        else if (event.type !== 'startElement') replace({ ...event, text, raw: undefined });
        else Object.assign(edit, { isEmptied: true, first: eventsOf([text]), last: [] });
      },
      append: (...content) => void edit.last.push(...eventsOf(content)),
      prepend: (...content) => void edit.first.unshift(...eventsOf(content)),
      unwrap() {
        edit.isUnwrapped = true;
      },
      rename: (name) => (attribute ? edit.renameAttribute(attribute, name) : edit.rename(name)),
      setAttr: (name, value) => edit.setAttr(name, value),
      removeAttr: (name) => edit.removeAttr(name),
    };
  }
}
