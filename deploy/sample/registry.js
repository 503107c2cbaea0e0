// The registry that the sample registrar asks: a second dchkd, which answers over EPP with its fees.
import { generateKeyPairSync } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import forge from 'node-forge';
import { startServer } from '../../dist/index.js';

const YEAR_MS = 365 * 86_400_000;
const here = (name) => join(import.meta.dirname, name);

/** EPP runs over TLS, so each start makes a key and a certificate for loopback. */
function writeCertificate(path) {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const keyText = privateKey.export({ type: 'pkcs1', format: 'pem' });
  const key = forge.pki.privateKeyFromPem(keyText);
  const subject = [{ shortName: 'CN', value: 'The sample registry' }];
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.setRsaPublicKey(key.n, key.e);
  certificate.serialNumber = '01';
  certificate.validity.notAfter = new Date(Date.now() + YEAR_MS);
  certificate.setSubject(subject);
  certificate.setIssuer(subject);
  certificate.setExtensions([{ name: 'subjectAltName', altNames: [{ type: 7, ip: '127.0.0.1' }] }]);
  certificate.sign(key, forge.md.sha256.create());
  writeFileSync(path, forge.pki.certificateToPem(certificate) + keyText, { mode: 0o600 });
}

export function startRegistry() {
  const pem = here('registry.pem');
  writeCertificate(pem);
  return startServer({
    files: ['example.zone', 'undelegated.csv', 'test.csv'].map(here),
    reserved: [here('reserved.txt')],
    premium: [here('premium.csv')],
    definitive: true,
    maxStaleness: 'off',
    policies: {
      example: { prices: { currency: 'USD', create: '10.26', renew: '10.26' } },
      test: { prices: { currency: 'EUR', create: '7.50', renew: '8.40' } },
    },
    epp: '127.0.0.1:7700',
    tls: { certificates: [{ cert: pem, key: pem }] },
    eppAccounts: { shop: { password: 'sample-password' } },
    lwz: 'off',
    beep: 'off',
    http: 'off',
    admin: 'off',
    logLevel: 'warn',
  });
}
