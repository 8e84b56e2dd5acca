/** HTML's entities by name, as JSON. The build writes them, since an object would have to be made at every start. */
export const HTML_ENTITIES: string;
