# What stays the same for everything that one organisation publishes. A pipeline takes it in with
#
#   metadata: {profile: publisher.yaml, title: ..., abstract: ...}
#
# and may override any key. The agency is an example: put your own in its place.
organisation: Example Mapping Agency
email: geodata@example.org
namespace: https://data.example.org/id/
language: eng
access: noLimitations
licence: CC BY 4.0
