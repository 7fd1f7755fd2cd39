import { withinTime } from 'leaven'
import { CANCEL_MS, type Link, noAnswer } from './link.ts'

/** A session's number, and what tells it from that of the same number on another server. */
export interface Identity {
  readonly id: number
  readonly mark: unknown
}

// `host` has the client's port, except on a socket.
const MARK =
  "select concat_ws(' ', host, @@hostname, @@socket) as mark from information_schema.processlist where id = ?"
const MOST_SERVERS_ASKED = 8

/** Undefined where the server does not list the session, or a proxy has given it another number. */
export async function identify(link: Link, id: number): Promise<Identity | undefined> {
  const { rows } = await link
    .query(`${MARK} and id = connection_id()`, [id])
    .catch(() => ({ rows: [] }))
  return rows[0] && { id, mark: rows[0].mark }
}

/**
 * MySQL stops a statement only on request over a second connection, and one address may lead to
 * several servers. This calls `stop` on the one that has the session. It never rejects.
 */
export async function onServerOf(
  session: Identity | undefined,
  connect: () => Promise<Link>,
  stop: (kill: (what: 'query' | 'connection') => Promise<unknown>) => Promise<unknown>,
): Promise<void> {
  for (let asked = 0; session && asked < MOST_SERVERS_ASKED; asked++) {
    let other: Link | undefined
    const attempt = async (link: Link): Promise<boolean> => {
      if ((await link.query(MARK, [session.id])).rows[0]?.mark !== session.mark) return false
      await stop((what) => link.query(`kill ${what} ?`, [session.id]))
      return true
    }
    try {
      other = await connect()
      if (await withinTime(attempt(other), 2 * CANCEL_MS, () => noAnswer(2 * CANCEL_MS))) return
    } catch {
      return
    } finally {
      await other?.close()
    }
  }
}
