/**
 * Ports whose services answer any datagram, or whose replies are forged to start a loop: echo, systat, daytime,
 * quote of the day, chargen, time, DNS, TFTP, portmap, NTP, NetBIOS, SNMP, CLDAP, kpasswd, SSDP, mDNS, memcached.
 */
export const SILENT_PORTS = [
  0, 7, 11, 13, 17, 19, 37, 53, 69, 111, 123, 137, 161, 389, 464, 1900, 5353, 11211,
];

const silent = new Uint8Array(65_536);
for (const port of SILENT_PORTS) silent[port] = 1;

export function isSilentPort(port: number): boolean {
  return silent[port] === 1;
}
