// Every listener, with the part of the settings that it takes. Its code loads only if it is on.

import type { Listener, ListenerContext } from '../listeners/listener.js';
import { udpOptionsOf } from './config/derived.js';
import type { ListenerName } from './running.js';
import type { Settings } from './settings.js';

/** Gives the settings in force, which a reload replaces. */
export type CurrentSettings = () => Settings;

type OpenListener = (current: CurrentSettings, context: ListenerContext) => Promise<Listener>;

/** By the setting that holds its address. */
export const LISTENERS: Record<Exclude<ListenerName, 'admin'>, OpenListener> = {
  lwz: async (current, context) =>
    new (await import('../listeners/udp/listener.js')).UdpListener(udpOptionsOf(current().config), context),
  beep: async (current, context) =>
    new (await import('../listeners/beep/listener.js')).BeepListener(() => current().beep, context),
  http: async (current, context) =>
    (await import('../listeners/http/listener.js')).createHttpListener(() => current().http, context),
  whois: async (current, context) =>
    new (await import('../listeners/whois/listener.js')).WhoisListener(
      () => current().config.sessions,
      context,
    ),
  epp: async (current, context) =>
    new (await import('../listeners/epp/listener.js')).EppListener(() => current().epp, context),
};
