import { Resolver } from 'node:dns/promises';
import { codeOf, ConfigError } from '../core/errors.js';

/** These codes mean that there is no such record. After any other error, there may be one. */
const ABSENT = ['ENOTFOUND', 'ENODATA', 'EBADNAME', 'ECANCELLED'];
const OPTIONS = { timeout: 1000, tries: 2 };

/** Asks the DNS. Node takes a SERVFAIL for final, so after one each server gets a try of its own. */
export class Dns {
  private readonly all = new Resolver(OPTIONS);
  private singles: Resolver[] | undefined;

  constructor(servers?: readonly string[]) {
    try {
      if (servers) this.all.setServers(servers);
    } catch {
      throw new ConfigError('a name server is given as IP or IP:PORT');
    }
  }

  cancel(): void {
    for (const resolver of [this.all, ...(this.singles ?? [])]) resolver.cancel();
  }

  /** A failure gives no records, and is reported. */
  async ask<T>(
    name: string,
    query: (resolver: Resolver) => Promise<T[]>,
    onTrouble: (trouble: string) => void,
  ): Promise<T[]> {
    let code = '';
    for (
      let resolver: Resolver | undefined = this.all, tried = 0;
      resolver;
      resolver = this.separately()[tried++]
    ) {
      try {
        return await query(resolver);
      } catch (error) {
        code = codeOf(error);
        if (ABSENT.includes(code)) return [];
        if (tried === 0 && code !== 'ESERVFAIL' && code !== 'EREFUSED') break;
      }
    }
    onTrouble(`the DNS fails for ${name} (${code.replace(/^E/, '')})`);
    return [];
  }

  private separately(): Resolver[] {
    this.singles ??= this.all.getServers().map((server) => {
      const resolver = new Resolver(OPTIONS);
      resolver.setServers([server]);
      return resolver;
    });
    return this.singles;
  }
}
