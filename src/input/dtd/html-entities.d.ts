/** Written by the build. JSON of `[step, name, second?]` for each, where `step` leads from one code point to the next. */
export declare const HTML_ENTITIES: string;
