import { generateKeyPairSync, privateEncrypt } from 'node:crypto';
import forge from 'node-forge';
import { file } from './files.js';

const key = generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey.export({
  type: 'pkcs1',
  format: 'pem',
});
const privateKey = forge.pki.privateKeyFromPem(key);
const DC = '0.9.2342.19200300.100.1.25';
/** RFC 8017 9.2: what precedes a SHA-256 digest in a signature. */
const DIGEST_INFO = '3031300d060960864801650304020105000420';
let serial = 16;

/** forge's own signing takes a hundred times as long. */
const sign = (hash) =>
  privateEncrypt(key, Buffer.from(DIGEST_INFO + hash.digest().toHex(), 'hex')).toString('latin1');

/** `subject` is like `O=Shop/CN=shop.test`, in the order of encoding. Without an issuer it is a root. */
export function certificate(subject, issuer?, altNames = []) {
  const made = forge.pki.createCertificate();
  const attributes = subject
    .split('/')
    .map((part) => part.split('='))
    .map(([name, value]) => (name === 'DC' ? { type: DC, value } : { shortName: name, value }));
  made.publicKey = forge.pki.setRsaPublicKey(privateKey.n, privateKey.e);
  made.serialNumber = (serial++).toString(16);
  made.validity.notBefore = new Date(Date.now() - 60_000);
  made.validity.notAfter = new Date(Date.now() + 3_600_000);
  made.setSubject(attributes);
  made.setIssuer(issuer?.attributes ?? attributes);
  const names = altNames.map((name) =>
    /^[\d.]+$/.test(name) ? { type: 7, ip: name } : { type: 2, value: name },
  );
  made.setExtensions([
    { name: 'basicConstraints', cA: !issuer },
    ...(names.length > 0 ? [{ name: 'subjectAltName', altNames: names }] : []),
  ]);
  made.sign({ sign }, forge.md.sha256.create());
  const cert = forge.pki.certificateToPem(made);
  return { attributes, cert, key, paths: { cert: file('cert.pem', cert), key: file('key.pem', key) } };
}
