// Every front, with the part of the settings that it takes. Its code loads only if it is on.

import type { Front, FrontContext } from '../listeners/listener.js';
import { udpOptionsOf } from './config/derived.js';
import type { Listener } from './running.js';
import type { Settings } from './settings.js';

/** Gives the settings in force, which a reload replaces. */
export type CurrentSettings = () => Settings;

type OpenFront = (current: CurrentSettings, context: FrontContext) => Promise<Front>;

/** By the setting that holds its address. */
export const FRONTS: Record<Exclude<Listener, 'admin'>, OpenFront> = {
  lwz: async (current, context) =>
    new (await import('../listeners/udp/listener.js')).UdpFront(udpOptionsOf(current().config), context),
  beep: async (current, context) =>
    new (await import('../listeners/beep/listener.js')).BeepFront(() => current().beep, context),
  http: async (current, context) =>
    (await import('../listeners/http/listener.js')).createHttpFront(() => current().http, context),
  whois: async (current, context) =>
    new (await import('../listeners/whois/listener.js')).WhoisFront(() => current().config.sessions, context),
  epp: async (current, context) =>
    new (await import('../listeners/epp/listener.js')).EppFront(() => current().epp, context),
};
