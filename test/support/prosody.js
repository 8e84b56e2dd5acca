import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { client, component } from 'xml-essex/xmpp';
import { selfSigned } from './certificate.js';
import { output } from './commands.js';
import { sleep, temporaryFolder } from './index.js';
import { withServer } from './servers.js';

export const PASSWORD = 'pa,ss=word <&>';
export const SECRET = 's3cret';
const host = '127.0.0.1';

async function whenListening(port) {
  for (let tries = 0; tries < 400; tries++) {
    const socket = connect(port, host);
    const isOpen = await once(socket, 'connect').catch(() => false);
    socket.destroy();
    if (isOpen) return;
    await sleep(50);
  }
  throw new Error(`Prosody does not listen on ${port}`);
}

/** Starts Prosody on loopback, with the accounts ann, bob, bot and zoë at localhost, and the component news.localhost. */
async function startProsody({ tls = true, smacks = false, settings = '' } = {}) {
  const folder = temporaryFolder();
  const [port, componentPort] = await withServer(createServer(), (a) => withServer(createServer(), (b) => [a, b]));
  const { cert, key } = selfSigned();
  const [config, certPath, keyPath] = ['prosody.cfg.lua', 'localhost.crt', 'localhost.key'].map((name) =>
    join(folder, name),
  );
  mkdirSync(join(folder, 'data'));
  writeFileSync(certPath, cert);
  writeFileSync(keyPath, key);
  writeFileSync(
    config,
    `run_as_root = ${process.getuid() === 0}
    data_path = "${folder}/data"
    certificates = "${folder}"
    log = { warn = "${folder}/log" }
    interfaces = { "${host}" }
    component_interfaces = { "${host}" }
    c2s_ports = { ${port} }
    component_ports = { ${componentPort} }
    modules_enabled = { "roster", "saslauth", "disco", "ping"${tls ? ', "tls"' : ''}${smacks ? ', "smacks"' : ''} }
    modules_disabled = { "s2s", "offline" }
    c2s_require_encryption = ${tls}
    authentication = "internal_plain"
    ${settings}
    VirtualHost "localhost"
      ssl = { certificate = "${certPath}", key = "${keyPath}" }
    Component "news.localhost"
      component_secret = "${SECRET}"`,
  );
  const accounts = { ann: PASSWORD, bob: PASSWORD, bot: PASSWORD, zoë: 'pä ß' };
  for (const [user, password] of Object.entries(accounts))
    output('prosodyctl', ['--config', config, 'register', user, 'localhost', password]);
  let child;
  const server = {
    port,
    componentPort,
    cert,
    certPath,
    async start() {
      child = spawn('prosody', ['-F', '--config', config], { stdio: 'ignore' });
      await Promise.all([port, componentPort].map(whenListening));
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
    client: (user, options) =>
      client({ jid: `${user}@localhost/here`, password: PASSWORD, host, port, tls: { ca: cert }, ...options }),
    component: (options) =>
      component({ domain: 'news.localhost', secret: SECRET, host, port: componentPort, ...options }),
  };
  await server.start();
  return server;
}

/** Runs `use` with a server of its own. */
export async function withProsody(options, use) {
  const server = await startProsody(options);
  try {
    await use(server);
  } finally {
    await server.kill();
  }
}
