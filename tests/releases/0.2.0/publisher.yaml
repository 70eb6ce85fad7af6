version: 1
organisation: Example Mapping Agency
email: geodata@example.org
namespace: https://data.example.org/id/
language: eng
access: noLimitations
licence: CC BY 4.0
