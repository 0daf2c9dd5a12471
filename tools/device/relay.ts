/** What `railkeeper serve` sends to a CLI that reaches a board through it. */
import { z } from 'zod';
import { LINES } from './schema.js';

/** The answer to `GET /api/boards/N/news`. */
export const NEWS = z.object({
  /** Changes when the server restarts, and when the board comes, goes or restarts. */
  session: z.string(),
  /** Why the board is not connected. It reads on from the board's name. */
  problem: z.string().optional(),
  anchor: z.object({ boot: z.number(), uptimeMs: z.number(), epochMs: z.number() }).optional(),
  /** The unasked lines after number `after`, and the number of the last. */
  lines: LINES,
  last: z.number(),
});

export type News = z.infer<typeof NEWS>;

/** The answer to `POST /api/boards/N/console`: the rows, then the `done`. */
export const RELAYED = z.object({ lines: LINES });

export const BOARDS = z.object({
  boards: z.array(z.object({ device: z.string(), name: z.string().optional() })),
});

export const REFUSED = z.object({
  message: z.string(),
  failure: z.enum(['unreachable', 'timeout', 'restarted', 'garbled', 'closed']).optional(),
});
