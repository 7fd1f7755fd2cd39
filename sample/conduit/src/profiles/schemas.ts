import { type Static, Type } from 'leaven'

export const Profile = Type.Object({
  username: Type.String(),
  bio: Type.String(),
  image: Type.String(),
  following: Type.Boolean(),
})
export type Profile = Static<typeof Profile>
