const WRONG_TENANT = "The tenant id is wrong. Use the Directory (tenant) ID from the app registration's overview."
const WRONG_SCOPE = "The scope is wrong. It must be the resource's URI, then /.default, and be known in this tenant."
const NO_FEDERATION = 'No federated credential of the app matches. Check its issuer, subject and audience.'

const FIXES = new Map([
  ['90002', WRONG_TENANT],
  ['900021', WRONG_TENANT],
  ['900023', WRONG_TENANT],
  [
    '700016',
    'The client id is wrong, or the app is in another tenant. Use the Application (client) ID, not the object id.',
  ],
  ['7000215', "The client secret is wrong. Use the secret's value, not its id."],
  ['7000222', 'The client secret has expired. Create a new one under Certificates & secrets in the app registration.'],
  ['7000112', 'The app is disabled. Enable it under Enterprise applications.'],
  ['500011', WRONG_SCOPE],
  ['70011', WRONG_SCOPE],
  ['1002012', WRONG_SCOPE],
  ['70021', NO_FEDERATION],
  ['700213', NO_FEDERATION],
])

/** Says which setting is at fault, if `answer` holds an error code of Entra ID that tells. */
export function entraFix(answer: string): string | undefined {
  return FIXES.get(/\bAADSTS(\d+)/.exec(answer)?.[1] ?? '')
}
