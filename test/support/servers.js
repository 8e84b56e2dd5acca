import { once } from 'node:events';

/** Runs `use` with the port of a server on loopback, and closes the server and its connections afterwards. */
export async function withServer(server, use) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  try {
    return await use(server.address().port);
  } finally {
    for (const socket of sockets) socket.destroy();
    server.close();
  }
}
