\ The best mix of tables and chairs, for GLPK's glpsol.
Maximize
 profit: {{price}} tables + 30 chairs
Subject To
 labour: 4 tables + 2 chairs <= {{hours}}
End
