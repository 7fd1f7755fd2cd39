import { bean } from 'leaven'
import { Transactions } from 'leaven/orm'
import type { Principal } from 'leaven/security'
import { HttpError } from 'leaven/web'
import { CONTENDED, Db, ignoreDuplicate } from '../database.ts'
import type { Profile } from './schemas.ts'

export const Profiles = bean({
  name: 'profiles',
  inject: { db: Db, tx: Transactions },
  create({ db, tx }) {
    /** Users as the viewer sees them. Articles and comments join their authors to this. */
    const seenBy = (viewer: Principal | undefined) =>
      db
        .selectFrom('users')
        .leftJoin('follows', (join) =>
          join.onRef('followedId', '=', 'users.id').on('followerId', '=', viewer?.subject ?? ''),
        )
        .select(['username', 'bio', 'image', 'followerId'])

    const find = (username: string, viewer: Principal | undefined) =>
      seenBy(viewer)
        .select('id')
        .where('username', '=', username)
        .executeTakeFirstOrThrow(() => new HttpError(404, 'No such profile'))

    return {
      seenBy,

      async get(username: string, viewer: Principal | undefined): Promise<Profile> {
        return profileOf(await find(username, viewer))
      },

      async follow(username: string, viewer: Principal): Promise<Profile> {
        const user = await find(username, viewer)
        const insert = db
          .insertInto('follows')
          .values({ followerId: viewer.subject, followedId: user.id })
        await tx.run(() => insert.execute(), CONTENDED).catch(ignoreDuplicate)
        return { ...profileOf(user), following: true }
      },

      async unfollow(username: string, viewer: Principal): Promise<Profile> {
        const user = await find(username, viewer)
        const remove = db
          .deleteFrom('follows')
          .where('followerId', '=', viewer.subject)
          .where('followedId', '=', user.id)
        await tx.run(() => remove.execute(), CONTENDED)
        return { ...profileOf(user), following: false }
      },
    }
  },
})

/** Reads a row that `seenBy` selected. */
export function profileOf(
  row: Omit<Profile, 'following'> & { followerId: string | null },
): Profile {
  const { username, bio, image, followerId } = row
  return { username, bio, image, following: followerId !== null }
}
