import { randomUUID } from 'node:crypto'
import { bean, wrap } from 'leaven'
import { UniqueViolationError } from 'leaven/datasource'
import { Passwords, Tokens } from 'leaven/security'
import { HttpError } from 'leaven/web'
import { Db, type Schema } from '../database.ts'
import type { Login, NewUser, User, UserChanges } from './schemas.ts'

export const Users = bean({
  name: 'users',
  inject: { db: Db, passwords: Passwords, tokens: Tokens },
  create({ db, passwords, tokens }) {
    const users = db.selectFrom('users').selectAll()

    async function signedIn({ id, email, username, bio, image }: Schema['users']): Promise<User> {
      return { email, username, bio, image, token: await tokens.issue({ subject: id }) }
    }

    async function get(id: string): Promise<User> {
      return signedIn(await users.where('id', '=', id).executeTakeFirstOrThrow())
    }

    return {
      get,

      async register({ username, email, password }: NewUser): Promise<User> {
        const user = {
          id: randomUUID(),
          username: username.trim(),
          email,
          emailKey: email.toLowerCase(),
          passwordHash: await passwords.hash(password),
          bio: '',
          image: '',
        }
        await db.insertInto('users').values(user).execute().catch(refuseTaken)
        return signedIn(user)
      },

      async login({ email, password }: Login): Promise<User> {
        const user = await users.where('emailKey', '=', email.toLowerCase()).executeTakeFirst()
        const fits = await passwords.verify(password, user?.passwordHash)
        if (!user || !fits) throw new HttpError(401, 'Wrong email or password')
        return signedIn(user)
      },

      async update(id: string, changes: UserChanges): Promise<User> {
        const { username, email, password, bio, image } = changes
        // Kysely leaves out what is undefined.
        const values = {
          username: username?.trim(),
          email,
          emailKey: email?.toLowerCase(),
          passwordHash: password && (await passwords.hash(password)),
          bio: bio === null ? '' : bio,
          image: image === null ? '' : image,
        }
        if (Object.values(values).every((value) => value === undefined)) {
          throw new HttpError(422, 'user has nothing to change')
        }
        await db.updateTable('users').set(values).where('id', '=', id).execute().catch(refuseTaken)
        return get(id)
      },
    }
  },
})

/** A token counts only while its user exists. */
export const knownUsersOnly = wrap(Tokens, {
  inject: { db: Db },
  create: (tokens, { db }) => ({
    ...tokens,
    async verify(token) {
      const principal = await tokens.verify(token)
      const user = db.selectFrom('users').select('id').where('id', '=', principal.subject)
      await user.executeTakeFirstOrThrow(() => new HttpError(401, 'No such user'))
      return principal
    },
  }),
})

/** The unique keys decide, because two requests can both pass a check that comes first. */
function refuseTaken(error: unknown): never {
  if (!(error instanceof UniqueViolationError)) throw error
  const field = error.constraint?.includes('email') ? 'email' : 'username'
  throw new HttpError(422, `user.${field} has already been taken`)
}
