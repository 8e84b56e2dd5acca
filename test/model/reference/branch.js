// What a tee's branch gets of a document while it is switched on and off.

/**
 * It gets the events for which it is on, and what keeps them a document: the end of all that it is in, the start tags
 * that it missed once there is something to put in them, and the root if it has had the document's start.
 */
export function eventsForBranch(document, isOn) {
  const { events, partners } = document;
  const given = new Set();
  let hasRoot = false;
  for (const [at, event] of events.entries()) {
    const elements = document.elementsAt(at);
    if (event.type.startsWith('end')) {
      if (given.has(partners[at])) given.add(at);
    } else if (isOn(event) ? at === 0 || given.has(0) || elements.length > 0 : isRootOwed(event)) {
      for (const each of [0, ...elements, at]) given.add(each);
      hasRoot ||= elements.length > 0;
    }
  }
  return events.filter((_, at) => given.has(at));

  function isRootOwed({ type }) {
    return type === 'startElement' && given.has(0) && !hasRoot;
  }
}
