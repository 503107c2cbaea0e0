import { execFileSync } from 'node:child_process';
import { LOOPBACK, scratch } from './lab.js';

/** A certificate for loopback that is its own root. */
export function makeCertificate(): { cert: string; key: string } {
  const cert = scratch('cert.pem');
  const key = scratch('key.pem');
  const subject = ['-subj', '/CN=bench', '-addext', `subjectAltName=IP:${LOOPBACK}`];
  const request = ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-out', cert, '-keyout', key];
  execFileSync('openssl', [...request, ...subject], { stdio: 'ignore' });
  return { cert, key };
}
