import { concatBytes, copyBytes, NO_BYTES } from '../input/encodings/decoders.js';

const LESS = 0x3c;
const GREATER = 0x3e;
const SLASH = 0x2f;

/** Bytes that have arrived and are not parsed yet. They leave in pieces that never run past the end of a stanza. */
export class ByteQueue {
  private bytes = NO_BYTES;
  private offset = 0;
  /** An end tag may have begun in the chunk before. */
  private isAtChunkStart = true;

  get length(): number {
    return this.bytes.length - this.offset;
  }

  add(chunk: Uint8Array): void {
    this.isAtChunkStart ||= this.length === 0;
    this.bytes = this.length === 0 ? copyBytes(chunk) : concatBytes(this.bytes.subarray(this.offset), chunk);
    this.offset = 0;
  }

  takeAll(): Uint8Array {
    return this.takeTo(this.bytes.length);
  }

  takeSpace(): Uint8Array {
    const { bytes } = this;
    let end = this.offset;
    while (
      end < bytes.length &&
      (bytes[end] === 0x20 || bytes[end] === 0x0a || bytes[end] === 0x0d || bytes[end] === 0x09)
    )
      end++;
    return this.takeTo(end);
  }

  /** Through the next `>`; with a name, through the next one that could close an element of that name. */
  takeTag(name: string | undefined): Uint8Array {
    const { bytes } = this;
    let at = this.offset;
    if (name !== undefined && !this.isAtChunkStart) {
      while (at < bytes.length && !(bytes[at] === LESS && bytes[at + 1] === SLASH && this.mayBe(name, at + 2))) at++;
    }
    while (at < bytes.length && bytes[at] !== GREATER) at++;
    this.isAtChunkStart = false;
    return this.takeTo(Math.min(at + 1, bytes.length));
  }

  private mayBe(name: string, at: number): boolean {
    for (let i = 0; i < name.length && name.charCodeAt(i) < 0x80; i++) {
      if (this.bytes[at + i] !== name.charCodeAt(i)) return false;
    }
    return true;
  }

  private takeTo(end: number): Uint8Array {
    const { offset } = this;
    this.offset = end;
    return end === offset ? NO_BYTES : this.bytes.subarray(offset, end);
  }
}
