import type { Kind, KindContext } from '../kind.js';
import { EppUpstream, type EppOptions } from './upstream.js';

type Derived = 'host' | 'port' | 'password' | 'keepAliveMs' | 'secureContext' | 'onProblem';

interface Settings extends Omit<EppOptions, Derived> {
  epp: { host: string; port: number };
  password?: string;
  passwordFile?: string;
  passwordEnv?: string;
  keepAlive: number;
}

export function make(settings: Settings, { secureContext, onProblem }: KindContext): Kind {
  const options = {
    ...settings,
    ...settings.epp,
    password: { text: settings.password, file: settings.passwordFile, variable: settings.passwordEnv },
    keepAliveMs: settings.keepAlive,
    secureContext: secureContext(),
    onProblem,
  };
  return { create: () => new EppUpstream(options) };
}
