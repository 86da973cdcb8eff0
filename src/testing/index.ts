export type { JsonWebKeySet, TokenClaims } from './jwt.js'
export type * from './token-issuer.js'
export { startTokenIssuer } from './token-issuer.js'
