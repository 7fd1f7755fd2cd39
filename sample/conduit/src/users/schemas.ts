import { type Static, Type } from 'leaven'
import { Text } from '../text.ts'

const Email = Text(254, { format: 'email' })
const Password = Text(1000, { minLength: 8 })
const Clearable = (maxLength: number) => Type.Union([Type.String({ maxLength }), Type.Null()])

export const Login = Type.Object({ email: Text(254), password: Text(1000) })
export type Login = Static<typeof Login>

export const NewUser = Type.Object({ username: Text(64), email: Email, password: Password })
export type NewUser = Static<typeof NewUser>

export const UserChanges = Type.Partial(
  Type.Object({ ...NewUser.properties, bio: Clearable(5000), image: Clearable(2000) }),
)
export type UserChanges = Static<typeof UserChanges>

export const User = Type.Object({
  email: Type.String(),
  token: Type.String(),
  username: Type.String(),
  bio: Type.String(),
  image: Type.String(),
})
export type User = Static<typeof User>
