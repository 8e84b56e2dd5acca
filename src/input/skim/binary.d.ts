/** The module that the build compiles from `assembly`, in base64. */
export declare const BINARY: string;
