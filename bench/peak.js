// On Linux, `maxRSS` starts at the size of the parent process, which would hide a smaller peak.
import { existsSync, readFileSync } from 'node:fs';

const STATUS = '/proc/self/status';

export function peakMegabytes() {
  const own = existsSync(STATUS) ? /^VmHWM:\s*(\d+)/m.exec(readFileSync(STATUS, 'utf8'))?.[1] : undefined;
  return (Number(own ?? process.resourceUsage().maxRSS) * 1024) / 1e6;
}
