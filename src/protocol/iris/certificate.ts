import type { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';

/**
 * RFC 3983 6.2: whether a certificate stands for an authority. The RFC has no rule for an IP address, so one
 * must be among the alternative names.
 */
export function standsFor(certificate: X509Certificate, authority: string): boolean {
  if (isIP(authority)) return certificate.checkIP(authority) !== undefined;
  const name = authority.toLowerCase();
  if (!name) return false;
  if (certificate.checkHost(name, { subject: 'never', wildcards: false })) return true;

  // Node lists the components as they are encoded, which is the reverse of how the RFC writes them.
  const components = (certificate.subject ?? '').toLowerCase().split('\n').reverse();
  if (components.every((part) => part.startsWith('dc=')))
    return components.map((part) => part.slice(3)).join('.') === name;
  return (
    components[0] === `cn=${name}` ||
    (name.includes('.') && components[0] === `cn=*${name.slice(name.indexOf('.'))}`)
  );
}
