import { catalogue } from 'leaven'

export const failure = catalogue({
  LEAVEN_SECURITY_JOSE_MISSING: 'A source of keys is set, but `jose` is not a dependency.',
  LEAVEN_SECURITY_KEY_AMBIGUOUS:
    'The properties under `leaven.security.jwt` contradict each other.',
  LEAVEN_SECURITY_KEY_INVALID: 'A key cannot be read, or does not suit its algorithm.',
  LEAVEN_SECURITY_KEY_WEAK: 'The secret or the RSA key is too short.',
  LEAVEN_SECURITY_RULE_INVALID: "A route's `auth`, a public path or a required claim is malformed.",
  LEAVEN_TOKEN_NOT_ISSUED: 'There is no key to sign a token with, or its contents are not valid.',
  LEAVEN_PASSWORD_HASH_INVALID: 'A stored password hash is not in the format of `Passwords`.',
})
