import { rmSync } from 'node:fs';
import { type FileHandle, open, readlink, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join, resolve } from 'node:path';
import type { Pending } from '../model/flow.js';
import { ignore } from '../support/promises.js';

const unfinished = new Set<string>();

export function removeUnfinished(): void {
  for (const path of unfinished) rmSync(path, { force: true });
}

function track(path: string, isUnfinished: boolean): void {
  if (isUnfinished) unfinished.add(path);
  else unfinished.delete(path);
  process.off('exit', removeUnfinished);
  if (unfinished.size > 0) process.on('exit', removeUnfinished);
}

/** Follows symbolic links, also to a file that is not there yet, so that the link stays a link. */
async function resolveLinks(path: string): Promise<string> {
  let target = resolve(path);
  for (let hops = 0; hops < 40; hops++) {
    const link = await readlink(target).catch(ignore);
    if (!link) break;
    target = resolve(dirname(target), link);
  }
  return target;
}

/** A file that is written beside its place, and moved there when it is complete. */
export class AtomicFile implements Pending {
  private constructor(
    private readonly handle: FileHandle,
    /** Missing for a device or a pipe, which must be written in place. */
    private readonly move: { from: string; to: string } | undefined,
  ) {}

  static async create(path: string): Promise<AtomicFile> {
    const old = await stat(path).catch(ignore);
    if (old && !old.isFile()) return new AtomicFile(await open(path, 'w'), undefined);
    const to = await resolveLinks(path);
    const from = join(dirname(to), `.${basename(to).slice(0, 60)}.${Math.random().toString(36).slice(2)}.tmp`);
    track(from, true);
    const handle = await open(from, 'wx', old ? old.mode & 0o777 : 0o666).catch((error) => {
      track(from, false);
      error.message = error.message.replace(from, path);
      throw error;
    });
    // Not every user and file system may do these, and the content matters more.
    if (old) await handle.chown(old.uid, old.gid).catch(ignore);
    if (old) await handle.chmod(old.mode & 0o7777).catch(ignore);
    return new AtomicFile(handle, { from, to });
  }

  write(bytes: Uint8Array): Promise<void> {
    return this.handle.writeFile(bytes);
  }

  /** Makes sure that the bytes are on the disk before they replace anything. */
  async close(): Promise<void> {
    if (this.move) await this.handle.sync();
    await this.handle.close();
  }

  async commit(): Promise<void> {
    if (!this.move) return;
    await rename(this.move.from, this.move.to);
    track(this.move.from, false);
  }

  async rollback(): Promise<void> {
    await this.handle.close().catch(ignore);
    if (!this.move) return;
    await rm(this.move.from, { force: true });
    track(this.move.from, false);
  }
}
