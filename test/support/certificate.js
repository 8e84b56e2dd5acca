// A self-signed certificate for localhost, made here so that no key is stored and no tool is needed.
import { generateKeyPairSync, sign } from 'node:crypto';

/** One DER value. */
function der(tag, ...parts) {
  const body = Buffer.concat(parts.map((part) => Buffer.from(part)));
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 255];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}
const sequence = (...parts) => der(0x30, ...parts);
const time = (days) =>
  der(0x17, `${new Date(Date.now() + days * 864e5).toISOString().replace(/\D/g, '').slice(2, 14)}Z`);

export function selfSigned(host = 'localhost') {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const ecdsaWithSha256 = sequence(der(6, [0x2a, 0x86, 0x48, 0xce, 0x3d, 4, 3, 2]));
  const name = sequence(der(0x31, sequence(der(6, [0x55, 4, 3]), der(0x0c, host))));
  const altName = sequence(der(6, [0x55, 0x1d, 0x11]), der(4, sequence(der(0x82, host))));
  const signed = sequence(
    der(0xa0, der(2, [2])),
    der(2, [1]),
    ecdsaWithSha256,
    name,
    sequence(time(-1), time(2)),
    name,
    publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(altName)),
  );
  const certificate = sequence(signed, ecdsaWithSha256, der(3, [0], sign('sha256', signed, privateKey)));
  const lines = certificate.toString('base64').replace(/.{1,64}/g, '$&\n');
  return {
    cert: `-----BEGIN CERTIFICATE-----\n${lines}-----END CERTIFICATE-----\n`,
    key: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
}
