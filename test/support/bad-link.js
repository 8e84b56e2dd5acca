import { connect, createServer } from 'node:net';
import { withServer } from './servers.js';

/** A proxy on loopback. `use` gets its port, and a function that breaks the connections that it has by then. */
export function withBadLink(target, use) {
  const links = new Set();
  const all = [];
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: target, host: '127.0.0.1', noDelay: true });
    const link = { near, far, isFrozen: false };
    links.add(link);
    all.push(far);
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      from.on('data', (chunk) => link.isFrozen || to.write(chunk));
      from.on('error', () => {}).on('close', () => link.isFrozen || to.end());
    }
  });
  /** `freeze` swallows all bytes, `near` cuts only the client's side, and `cut` both. */
  const damage = (kind) => {
    for (const link of links) {
      link.isFrozen = true;
      if (kind !== 'freeze') link.near.destroy();
      if (kind === 'cut') link.far.destroy();
    }
    links.clear();
  };
  const cutAll = () => {
    for (const far of all.splice(0)) far.destroy();
  };
  return withServer(server, (port) => use(port, damage, cutAll)).finally(cutAll);
}
