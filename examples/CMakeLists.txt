foreach(example quick_start unicode countries tasks shopping)
    add_executable(hanabox_${example} ${example}.cpp)
    set_target_properties(hanabox_${example} PROPERTIES OUTPUT_NAME ${example})
    target_link_libraries(hanabox_${example} PRIVATE hanabox_own)
endforeach()

find_package(OpenSSL REQUIRED)
target_link_libraries(hanabox_shopping PRIVATE hanabox_own_sync OpenSSL::SSL)

hanabox_embed_model(hanabox_unicode ../model/unicode.json unicode_model)
hanabox_embed_model(hanabox_countries ../model/countries.json countries_model)
hanabox_embed_model(hanabox_tasks ../model/tasks.json tasks_model)
hanabox_embed_model(hanabox_shopping ../model/shopping.json shopping_model)
