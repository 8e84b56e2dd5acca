// Outside Node, each extra is fetched when it is first needed.
export {};
