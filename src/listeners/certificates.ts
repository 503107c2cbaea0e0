import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext, type TlsOptions } from 'node:tls';
import { codeOf, ConfigError, messageOf } from '../core/errors.js';
import { standsFor } from '../protocol/iris/certificate.js';

export function readPem(path: string): Buffer {
  try {
    return readFileSync(path);
  } catch (error) {
    throw new ConfigError(`${path}: ${codeOf(error) === 'ENOENT' ? 'no such file' : messageOf(error)}`);
  }
}

function checked<T>(path: string, make: () => T): T {
  try {
    return make();
  } catch (error) {
    throw new ConfigError(`${path}: not a usable certificate, or not its key (${messageOf(error)})`);
  }
}

export interface TlsFiles {
  certificates: { cert: string; key: string }[];
  clientCa?: string;
}

/** The server's certificates, read and checked beforehand so that a bad one is refused before any use. */
export class Certificates {
  private readonly entries: { certificate: X509Certificate; options: TlsOptions }[];

  constructor({ certificates, clientCa }: TlsFiles) {
    const ca = clientCa ? readPem(clientCa) : undefined;
    if (clientCa && ca) checked(clientCa, () => new X509Certificate(ca));
    this.entries = certificates.map((paths) => {
      // A client without a certificate is anonymous, not unwelcome.
      const options = {
        cert: readPem(paths.cert),
        key: readPem(paths.key),
        ca,
        requestCert: !!ca,
        rejectUnauthorized: false,
      };
      checked(paths.cert, () => createSecureContext(options));
      return { certificate: new X509Certificate(options.cert), options };
    });
  }

  get any(): boolean {
    return this.entries.length > 0;
  }

  /** The certificate for a `serverName`, or else the first. */
  optionsFor(serverName = ''): TlsOptions {
    return (this.entries.find(({ certificate }) => standsFor(certificate, serverName)) ?? this.entries[0])
      .options;
  }
}
